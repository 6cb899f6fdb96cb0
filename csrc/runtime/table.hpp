// Named arrays: the form in which equations, decoders and time schemes reach the runtime.
#pragma once

#include <any>
#include <cstdint>
#include <functional>
#include <initializer_list>
#include <map>
#include <memory>
#include <mutex>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace crom {

// In a wanted shape, an axis of any length.
constexpr int64_t kAny = -1;
using Shape = std::initializer_list<int64_t>;
using Parameters = std::map<std::string, double, std::less<>>;

// Row-major numbers, which `owner` keeps alive.
struct Array {
  enum class Type { kFloat32, kFloat64, kInt32, kInt64 };

  Type type;
  std::vector<int64_t> shape;
  const void* data;
  std::shared_ptr<const void> owner;

  int64_t size() const;
};

// An array as its reader wants it. It borrows the table's numbers where it can.
template <class T>
struct Tensor {
  std::vector<int64_t> shape;
  int64_t size = 0;
  const T* borrowed = nullptr;
  std::vector<T> converted;

  const T* data() const { return borrowed ? borrowed : converted.data(); }
  const T& operator[](int64_t i) const { return data()[i]; }
  std::vector<T> vector() && {
    return borrowed ? std::vector<T>(borrowed, borrowed + size) : std::move(converted);
  }
};

// Arrays, tables within it, and callbacks, each by name. Once filled it is immutable, so threads
// may share it. Every read checks the shape and the range, and throws std::invalid_argument.
//
// An array may be a sum of parts with coefficients, which their names give: "k", "k*mu/density"
// and "k*|speed|" add up to k = A + (mu / density) B + |speed| C.
class Table {
 public:
  void add(const std::string& name, Array array);
  void add(const std::string& name, std::shared_ptr<const Table> part);
  // Code of the table's owner. A table with a callback cannot be stored.
  void add_callback(const std::string& name, std::any callback);

  bool has(std::string_view name) const;
  const Table& part(std::string_view name) const;

  // T is float, double, int32_t or int64_t.
  template <class T>
  Tensor<T> read(std::string_view name, Shape shape, const Parameters& parameters = {}) const;
  double number(std::string_view name, const Parameters& parameters = {}) const {
    return read<double>(name, {}, parameters)[0];
  }
  int integer(std::string_view name, int64_t least, int64_t most) const;

  // Null if there is none of this name and type.
  template <class T>
  const T* callback(std::string_view name) const {
    const auto found = callbacks_.find(name);
    return found == callbacks_.end() ? nullptr : std::any_cast<T>(&found->second);
  }

  // What `make` builds from this table alone. It is built once, and every later start shares it.
  template <class T, class Make>
  std::shared_ptr<const T> shared(Make make) const {
    const std::lock_guard<std::recursive_mutex> lock(mutex_);
    for (const std::any& built : built_) {
      if (const auto* found = std::any_cast<std::shared_ptr<const T>>(&built)) return *found;
    }
    const std::shared_ptr<const T> made = make();
    built_.emplace_back(made);
    return made;
  }

 private:
  // Both the parts of a sum and their coefficients.
  std::vector<std::pair<const Array*, double>> summands(std::string_view name,
                                                        const Parameters& parameters) const;

  std::multimap<std::string, std::pair<std::string, Array>, std::less<>> arrays_;
  std::map<std::string, std::shared_ptr<const Table>, std::less<>> parts_;
  std::map<std::string, std::any, std::less<>> callbacks_;
  mutable std::recursive_mutex mutex_;
  mutable std::vector<std::any> built_;
};

[[noreturn]] void reject(std::string_view name, const std::string& fault);

}  // namespace crom
