"""A VAR's whole panel as one dense normal, the oracle for gaps."""

import numpy as np
from scipy.linalg import block_diag


def gaps_given_the_rest(panel, coefficients, covariances, mean, sd, shifts=0.0):
    """Give the mean and covariance of the NaN of a panel whose first rows are the lags.

    ``covariances`` has a matrix for each later row, and the NaN have independent normal priors.
    """
    (rows, n), dates = panel.shape, len(covariances)
    lags, difference = rows - dates, np.zeros((dates, n, rows, n))
    for t in range(dates):
        difference[t, :, lags + t] = np.eye(n)
        for lag in range(lags):
            difference[t, :, lags + t - lag - 1] = -coefficients[1 + lag * n : 1 + (lag + 1) * n].T
    difference, gaps = difference.reshape(dates * n, -1), np.isnan(panel).ravel()
    constants = np.broadcast_to(coefficients[0] + shifts, (dates, n)).ravel()
    target = constants - difference[:, ~gaps] @ panel.ravel()[~gaps]
    weighted = difference[:, gaps].T @ np.linalg.inv(block_diag(*covariances))
    covariance = np.linalg.inv(weighted @ difference[:, gaps] + np.diag(sd**-2.0))
    return covariance @ (weighted @ target + mean / sd**2), covariance
