// Reads DLPack capsules. The layout is that of the protocol's unversioned "dltensor".
#pragma once

#include "bindings/arrays.hpp"

namespace crom {

struct PackedTensor {
  void* data;
  int32_t device_type, device_id, ndim;
  uint8_t type_code, bits;
  uint16_t lanes;
  const int64_t *shape, *strides;
  uint64_t byte_offset;
};

// The address, the shape, the bits of a float (0 for any other type), and whether it is in C order.
// The capsule is not consumed: while it lives, so does the memory.
inline py::tuple describe_tensor(const py::object& capsule) {
  const auto* tensor =
      static_cast<const PackedTensor*>(PyCapsule_GetPointer(capsule.ptr(), "dltensor"));
  if (!tensor) throw py::error_already_set();
  const std::vector<int64_t> shape(tensor->shape, tensor->shape + tensor->ndim);
  bool contiguous = true;
  int64_t size = 1;
  for (int axis = tensor->ndim - 1; tensor->strides && axis >= 0; size *= shape[axis--]) {
    contiguous &= shape[axis] == 1 || tensor->strides[axis] == size;
  }
  constexpr int kFloat = 2;
  return py::make_tuple(reinterpret_cast<uintptr_t>(tensor->data) + tensor->byte_offset, shape,
                        tensor->type_code == kFloat && tensor->lanes == 1 ? tensor->bits : 0,
                        contiguous || size == 0);
}

}  // namespace crom
