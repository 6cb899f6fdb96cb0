#pragma once

#include <functional>
#include <vector>

#include "linalg/rigid.hpp"

namespace crom {

// The grips whose pose is a function in their owner's code.
struct PoseSchedule {
  std::vector<size_t> grips;
  // Sets the entries of those grips.
  std::function<void(double time, std::vector<Pose>&)> set;
};

}  // namespace crom
