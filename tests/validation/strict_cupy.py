"""A stand-in for CuPy that computes with NumPy but is at least as strict as the real one.

Its arrays never mix with host arrays, never convert silently, and work only while their device is
selected. It offers only the names listed here, and a test finds each of them in the real CuPy.
"""

import operator
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np

FUNCTIONS = (
    *("broadcast_to", "concatenate", "exp", "expm1", "eye", "log", "log1p", "maximum", "minimum"),
    *("ones", "sqrt", "stack", "where", "zeros"),
)
LINALG = ("cholesky", "solve")
METHODS = ("any", "fill", "max", "reshape", "sum", "swapaxes", "transpose")
_BINARY = ("add", "sub", "mul", "truediv", "pow", "matmul", "and", "or", "xor")
_OTHERS = ("lt", "le", "gt", "ge", "eq", "ne", "neg", "abs", "invert", "getitem", "setitem")
selected = []


def _unwrap(value):
    if isinstance(value, DeviceArray):
        if selected[-1:] != [value.device]:
            raise RuntimeError("The array's device is not selected.")
        return value.host
    if isinstance(value, np.ndarray):
        raise TypeError("A host array was mixed with device arrays.")
    return type(value)(map(_unwrap, value)) if type(value) in (list, tuple) else value


def _on_device(function):
    def call(*arguments, **options):
        result = function(*_unwrap(arguments), **{k: _unwrap(v) for k, v in options.items()})
        return None if result is None else DeviceArray(result)

    return call


class DeviceArray:
    __array_ufunc__ = None

    def __init__(self, values):
        self.host, self.device = np.asarray(values), selected[-1]
        self.shape, self.size = self.host.shape, self.host.size

    def __array__(self, *arguments, **options):
        raise TypeError("Implicit conversion to a NumPy array is not allowed.")

    def get(self):
        return _unwrap(self).copy()

    def __len__(self):
        return len(self.host)

    def __bool__(self):
        return bool(_unwrap(self))

    def __float__(self):
        return float(_unwrap(self))

    T = property(_on_device(np.transpose))


for _name in METHODS:
    setattr(DeviceArray, _name, _on_device(lambda a, *r, _n=_name, **o: getattr(a, _n)(*r, **o)))
for _name in (*_BINARY, *_OTHERS, *(f"i{name}" for name in _BINARY)):
    setattr(DeviceArray, f"__{_name}__", _on_device(getattr(operator, f"__{_name}__")))
for _name in _BINARY:
    _function = getattr(operator, f"__{_name}__")
    setattr(DeviceArray, f"__r{_name}__", _on_device(lambda a, b, _f=_function: _f(b, a)))


@contextmanager
def _device(index):
    selected.append(index)
    try:
        yield
    finally:
        selected.pop()


cupy = SimpleNamespace(
    **{name: _on_device(getattr(np, name)) for name in FUNCTIONS},
    asarray=lambda array: DeviceArray(np.array(array)),
    linalg=SimpleNamespace(**{name: _on_device(getattr(np.linalg, name)) for name in LINALG}),
    cuda=SimpleNamespace(Device=_device),
)
