// Named arrays: the form in which a function of the parameters gives more than one number.
#pragma once

#include <string>
#include <utility>
#include <vector>

namespace gmacs {

template <class Item>
using Results = std::vector<std::pair<std::string, std::vector<Item>>>;

// Ends the vector steps, after which the vectors of these lists can be read.
template <class V>
void resolve_all(const std::vector<std::vector<V>*>& lists) {
  std::vector<V*> wanted;
  for (std::vector<V>* list : lists) {
    for (V& each : *list) wanted.push_back(&each);
  }
  V::resolve(wanted);
}

// The single number that each vector holds.
template <class V, class T = typename V::Scalar>
std::vector<T> scalars(const std::vector<V>& vectors) {
  std::vector<T> numbers;
  numbers.reserve(vectors.size());
  for (const V& each : vectors) numbers.push_back(each[0]);
  return numbers;
}

}  // namespace gmacs
