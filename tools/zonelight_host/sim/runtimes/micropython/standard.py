"""The standard modules that CPython can stand in for, cut down to the names that a Pico has."""

import importlib
from types import ModuleType

NAMES = {
    "cmath": "cos e exp log log10 phase pi polar rect sin sqrt",
    "collections": "OrderedDict deque namedtuple",
    "errno": """EACCES EADDRINUSE EAGAIN EALREADY EBADF ECONNABORTED ECONNREFUSED ECONNRESET EEXIST
        EHOSTUNREACH EINPROGRESS EINVAL EIO EISDIR ENOBUFS ENODEV ENOENT ENOMEM ENOTCONN EOPNOTSUPP
        EPERM ETIMEDOUT errorcode""",
    "hashlib": "md5 sha1 sha256",
    "heapq": "heapify heappop heappush",
    "math": """acos acosh asin asinh atan atan2 atanh ceil copysign cos cosh degrees e erf erfc exp
        expm1 fabs factorial floor fmod frexp gamma inf isclose isfinite isinf isnan ldexp lgamma
        log log10 log2 modf nan pi pow radians sin sinh sqrt tan tanh tau trunc""",
    "re": "compile match search sub",
}


def cut_down(name: str) -> ModuleType:
    whole, module = importlib.import_module(name), ModuleType(name)
    vars(module).update({each: getattr(whole, each) for each in NAMES[name].split()})
    return module
