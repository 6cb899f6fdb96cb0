#include "runtime/table.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <type_traits>

#include "simd/memory.hpp"

namespace crom {
namespace {

// Sizes are multiplied in pairs, and some are kept in 32 bits.
constexpr int64_t kLongestAxis = std::numeric_limits<int32_t>::max() / 2;

template <class Visit>
void visit_numbers(const Array& array, Visit visit) {
  switch (array.type) {
    case Array::Type::kFloat32:
      return visit(static_cast<const float*>(array.data));
    case Array::Type::kFloat64:
      return visit(static_cast<const double*>(array.data));
    case Array::Type::kInt32:
      return visit(static_cast<const int32_t*>(array.data));
    case Array::Type::kInt64:
      return visit(static_cast<const int64_t*>(array.data));
  }
}

template <class Axes>
std::string shape_text(const Axes& shape) {
  std::string text;
  for (int64_t length : shape) {
    text += (text.empty() ? "" : ", ") + (length == kAny ? "any" : std::to_string(length));
  }
  return "(" + text + ")";
}

template <class Axes>
void require_axes(std::string_view name, const Array& array, const Axes& shape) {
  const auto fits = [](int64_t found, int64_t wanted) { return wanted == kAny || wanted == found; };
  if (!std::equal(array.shape.begin(), array.shape.end(), shape.begin(), shape.end(), fits)) {
    reject(name, "has the shape " + shape_text(array.shape) + ", not " + shape_text(shape));
  }
}

// The value of a product such as "*mu/density" or "*|speed|".
double coefficient(std::string_view product, const Parameters& parameters) {
  double value = 1;
  while (!product.empty()) {
    const bool divides = product[0] == '/';
    const size_t end = std::min(product.find_first_of("*/", 1), product.size());
    std::string_view name = product.substr(1, end - 1);
    const bool absolute = name.size() > 2 && name.front() == '|' && name.back() == '|';
    if (absolute) name = name.substr(1, name.size() - 2);
    const auto found = parameters.find(name);
    if (found == parameters.end()) reject(name, "is no parameter");
    const double factor = absolute ? std::abs(found->second) : found->second;
    value = divides ? value / factor : value * factor;
    product.remove_prefix(end);
  }
  return value;
}

template <class T, class From>
void convert(std::string_view name, const From* numbers, int64_t count, std::vector<T>& out) {
  if (std::is_integral_v<T> && !std::is_integral_v<From>) reject(name, "must hold integers");
  const double largest = static_cast<double>(std::numeric_limits<T>::max());
  const auto fits = [&](From x) { return std::abs(static_cast<double>(x)) <= largest; };
  if (!std::all_of(numbers, numbers + count, fits)) reject(name, "is too large or not finite");
  out.resize(count);
  std::transform(numbers, numbers + count, out.begin(), [](From x) { return static_cast<T>(x); });
}

}  // namespace

void reject(std::string_view name, const std::string& fault) {
  throw std::invalid_argument("'" + std::string(name) + "' " + fault);
}

int64_t Array::size() const {
  int64_t count = 1;
  for (int64_t length : shape) count *= length;
  return count;
}

void Table::add(const std::string& name, Array array) {
  const auto too_long = [](int64_t length) { return length < 0 || length > kLongestAxis; };
  if (std::any_of(array.shape.begin(), array.shape.end(), too_long)) reject(name, "is too long");
  visit_numbers(array, [&](const auto* numbers) {
    if constexpr (std::is_floating_point_v<std::decay_t<decltype(*numbers)>>) {
      if (!all_finite(numbers, array.size())) reject(name, "holds NaN or infinity");
    }
  });
  const size_t end = std::min(name.find_first_of("*/"), name.size());
  arrays_.emplace(name.substr(0, end), std::pair{name.substr(end), std::move(array)});
}

void Table::add(const std::string& name, std::shared_ptr<const Table> part) {
  parts_[name] = std::move(part);
}

void Table::add_callback(const std::string& name, std::any callback) {
  callbacks_[name] = std::move(callback);
}

bool Table::has(std::string_view name) const {
  return arrays_.count(name) || parts_.count(name) || callbacks_.count(name);
}

const Table& Table::part(std::string_view name) const {
  const auto found = parts_.find(name);
  if (found == parts_.end()) reject(name, "is missing");
  return *found->second;
}

std::vector<std::pair<const Array*, double>> Table::summands(std::string_view name,
                                                             const Parameters& parameters) const {
  std::vector<std::pair<const Array*, double>> found;
  for (auto [entry, end] = arrays_.equal_range(name); entry != end; ++entry) {
    found.emplace_back(&entry->second.second, coefficient(entry->second.first, parameters));
  }
  if (found.empty()) reject(name, "is missing");
  return found;
}

template <class T>
Tensor<T> Table::read(std::string_view name, Shape shape, const Parameters& parameters) const {
  const auto parts = summands(name, parameters);
  const Array& first = *parts[0].first;
  require_axes(name, first, shape);
  Tensor<T> result{first.shape, first.size(), nullptr, {}};
  if (parts.size() == 1 && parts[0].second == 1) {
    visit_numbers(first, [&](const auto* numbers) {
      if constexpr (std::is_same_v<decltype(numbers), const T*>) {
        result.borrowed = numbers;
      } else {
        convert(name, numbers, result.size, result.converted);
      }
    });
    return result;
  }
  std::vector<double> sum(result.size);
  for (const auto& part : parts) {
    require_axes(name, *part.first, first.shape);
    visit_numbers(*part.first, [&](const auto* numbers) {
      for (size_t i = 0; i < sum.size(); ++i)
        sum[i] += part.second * static_cast<double>(numbers[i]);
    });
  }
  convert(name, sum.data(), result.size, result.converted);
  return result;
}

template Tensor<float> Table::read(std::string_view, Shape, const Parameters&) const;
template Tensor<double> Table::read(std::string_view, Shape, const Parameters&) const;
template Tensor<int32_t> Table::read(std::string_view, Shape, const Parameters&) const;
template Tensor<int64_t> Table::read(std::string_view, Shape, const Parameters&) const;

int Table::integer(std::string_view name, int64_t least, int64_t most) const {
  const int32_t value = read<int32_t>(name, {})[0];
  if (value < least || value > most) {
    reject(name, "is " + std::to_string(value) + ", not from " + std::to_string(least) + " to " +
                     std::to_string(most));
  }
  return value;
}

}  // namespace crom
