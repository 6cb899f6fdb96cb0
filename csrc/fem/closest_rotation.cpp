#include "fem/view.hpp"
#include "linalg/rotation.hpp"

namespace crom {

// Out of line, so that no instruction set's kernels hold a copy of their own.
void closest_rotation(const float* matrix, float* rotation) {
  find_closest_rotation(matrix, rotation);
}

}  // namespace crom
