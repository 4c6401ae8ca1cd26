// What would overflow the stack or never end, and so must be refused before a model is run. A wrong
// index needs no check here: the model's own lookups throw.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "gmacs/math/scalar.hpp"
#include "gmacs/model/model.hpp"

namespace gmacs::bindings {

// The longest chain of entries that are each computed from the one before.
template <class Entry, class Inputs>
int longest_chain(const std::vector<Entry>& entries, Inputs inputs) {
  std::vector<int> lengths;
  int longest = 0;
  for (const Entry& entry : entries) {
    int length = 1;
    for (const int input : inputs(entry)) {
      require(static_cast<std::size_t>(input) < lengths.size(), "a schedule refers to a later one");
      length = std::max(length, lengths[input] + 1);
    }
    lengths.push_back(length);
    longest = std::max(longest, length);
  }
  return longest;
}

// These bounds lie beyond any model that python/gmacs/spec lets through.
inline void check_model(const Model& model) {
  require(model.classes() * model.categories() <= 10'000, "too many categories and size classes");
  const Indices no_inputs;
  const auto inputs = [&](const Value& value) -> const Indices& {
    return value.kind == "parameter" ? no_inputs : value.inputs;
  };
  const auto parts = [](const Curve& curve) -> const Indices& { return curve.parts; };
  require(longest_chain(model.values, inputs) <= 3000, "values are nested too deeply");
  require(longest_chain(model.curves, parts) <= 500, "curves are nested too deeply");
  for (const Step& step : model.steps) require(step.iterations <= 100, "too many iterations");
  require(model.initial.iterations <= 100, "too many iterations");
  require(model.initial.solved.size() <= 100, "too many early rates to solve for");
  for (const Curve& curve : model.curves) require(curve.size_class >= 0, "no such size class");
}

}  // namespace gmacs::bindings
