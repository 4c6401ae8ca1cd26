// The named arguments of a size function, a growth model or a density, at given parameters.
#pragma once

#include <cstddef>
#include <string_view>
#include <utility>
#include <vector>

#include "gmacs/math/scalar.hpp"
#include "gmacs/model/schedules.hpp"

namespace gmacs {

template <class T>
class Arguments {
 public:
  Arguments(const std::vector<Argument>& names, std::vector<T> values)
      : names_(&names), values_(std::move(values)) {}

  bool has(std::string_view name) const { return position(name) < values_.size(); }

  const T& operator[](std::string_view name) const {
    const std::size_t k = position(name);
    if (k == values_.size()) unknown("argument", std::string(name));
    return values_[k];
  }

  // All the values of a name that is repeated, as a spline's knots are.
  std::vector<T> list(std::string_view name) const {
    std::vector<T> found;
    for (std::size_t k = 0; k < values_.size(); ++k) {
      if ((*names_)[k].name == name) found.push_back(values_[k]);
    }
    return found;
  }

  // A list for each name, in their order: the inputs of a formula.
  std::vector<std::vector<T>> lists() const {
    std::vector<std::vector<T>> found;
    for (std::size_t k = 0; k < values_.size(); ++k) {
      if (k == 0 || (*names_)[k].name != (*names_)[k - 1].name) found.emplace_back();
      found.back().push_back(values_[k]);
    }
    return found;
  }

 private:
  std::size_t position(std::string_view name) const {
    std::size_t k = 0;
    while (k < values_.size() && (*names_)[k].name != name) ++k;
    return k;
  }

  const std::vector<Argument>* names_;
  std::vector<T> values_;
};

}  // namespace gmacs
