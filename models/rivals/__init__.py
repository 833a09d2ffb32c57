"""The simple models that forecasts are judged against."""
