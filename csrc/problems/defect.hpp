#pragma once

namespace crom {

// The relative error that a result's residuals imply, and the part of that which is smooth. A
// decoder's noise is rough and mostly harmless, but a source or a seed that it misses is neither.
struct Defect {
  double size, smooth;
  // Of a floating body: when it first hit an obstacle, if it has; the size until then; and the
  // defect of its deformation's root mean square, which outlasts a bounce.
  double first_touch = -1, before_touch = 0, amplitude = 0;
};

}  // namespace crom
