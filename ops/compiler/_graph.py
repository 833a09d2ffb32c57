"""The parts of PyTensor with which steps and models read and rewrite a graph.

Their homes change between its versions, so they are named only here.
"""

from pytensor.compile.ops import TypeCastingOp
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.gradient import NullTypeGradError, grad
from pytensor.graph.basic import Constant, Variable, equal_computations
from pytensor.graph.replace import clone_replace, graph_replace
from pytensor.graph.traversal import graph_inputs, toposort, walk
from pytensor.scalar import Add, Cast, Exp, Identity, Mul, Neg, Sub, TrueDiv
from pytensor.tensor.basic import Join, MakeVector
from pytensor.tensor.elemwise import DimShuffle
from pytensor.tensor.linalg import BlockDiagonal
from pytensor.tensor.math import Dot
from pytensor.tensor.random.op import RandomVariable
from pytensor.tensor.shape import Reshape, Shape, SpecifyShape
from pytensor.tensor.subtensor import IncSubtensor, Subtensor

__all__ = [
    "Add",
    "BlockDiagonal",
    "Cast",
    "Constant",
    "DimShuffle",
    "Dot",
    "Exp",
    "Identity",
    "IncSubtensor",
    "Join",
    "MakeVector",
    "Mul",
    "Neg",
    "NullTypeGradError",
    "RandomVariable",
    "Reshape",
    "Shape",
    "SharedVariable",
    "SpecifyShape",
    "Sub",
    "Subtensor",
    "TrueDiv",
    "TypeCastingOp",
    "Variable",
    "clone_replace",
    "equal_computations",
    "grad",
    "graph_inputs",
    "graph_replace",
    "toposort",
    "walk",
]
