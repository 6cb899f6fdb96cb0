#pragma once

#include <functional>

namespace crom {

// Asked between the parts of a long job, which stops early when it returns true.
using Interrupt = std::function<bool()>;

}  // namespace crom
