"""`np.empty` and `np.zeros` for use within kernels only. A dtype, if one is given, is a class such as `np.int64`.

Numba compiles NumPy's own afresh for every type of shape and dtype, which took a fifth of a first run's compiling.
"""

from collections.abc import Callable
from typing import Any, cast

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

Allocator = Callable[..., NDArray[Any]]
_ALIGNMENT = 32


def _allocation(shape: Any, dtype: Any, zeroed: bool) -> Any:
    """The call's signature, and the function that writes its code."""
    is_tuple = isinstance(shape, types.BaseTuple)
    length_types = [types.unliteral(each) for each in (shape if is_tuple else [shape])]
    item_type = types.float64 if dtype is None else dtype.dtype
    array_type = types.Array(item_type, len(length_types), "C")

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        given = cgutils.unpack_tuple(builder, arguments[0]) if is_tuple else arguments[:1]
        lengths = [context.cast(builder, *each, types.intp) for each in zip(given, length_types, strict=True)]
        strides = [context.get_constant(types.intp, context.get_abi_sizeof(context.get_data_type(item_type)))]
        for length in reversed(lengths):
            strides.insert(0, builder.mul(strides[0], length))
        size = strides.pop(0)
        with cgutils.if_unlikely(builder, cgutils.is_neg_int(builder, size)):
            context.call_conv.return_user_exc(builder, ValueError, ("an array's size is negative",))
        memory = context.nrt.meminfo_alloc_aligned(builder, size, _ALIGNMENT)
        array = context.make_array(array_type)(context, builder)
        data = builder.bitcast(context.nrt.meminfo_data(builder, memory), array.data.type)
        if zeroed:
            cgutils.memset(builder, data, size, 0)
        context.populate_array(array, data=data, shape=lengths, strides=strides, itemsize=strides[-1], meminfo=memory)
        return array._getvalue()

    return array_type(shape, dtype or types.none), generate


def _empty(_: Any, shape: Any, dtype: Any = None) -> Any:
    return _allocation(shape, dtype, zeroed=False)


def _zeros(_: Any, shape: Any, dtype: Any = None) -> Any:
    return _allocation(shape, dtype, zeroed=True)


empty, zeros = cast(Allocator, intrinsic(_empty)), cast(Allocator, intrinsic(_zeros))
