// Named arrays: the form in which a function of the parameters gives more than one number.
#pragma once

#include <string>
#include <utility>
#include <vector>

namespace gmacs {

template <class Item>
using Results = std::vector<std::pair<std::string, std::vector<Item>>>;

// Ends the vector steps, and takes the single number that each vector holds.
template <class V, class T = typename V::Scalar>
Results<T> resolved(Results<V> vectors) {
  std::vector<V*> wanted;
  for (auto& [name, array] : vectors) {
    for (V& each : array) wanted.push_back(&each);
  }
  V::resolve(wanted);
  Results<T> numbers;
  for (const auto& [name, array] : vectors) {
    std::vector<T>& values = numbers.emplace_back(name, std::vector<T>()).second;
    for (const V& each : array) values.push_back(each[0]);
  }
  return numbers;
}

}  // namespace gmacs
