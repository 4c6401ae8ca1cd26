#pragma once

#include <cstddef>
#include <vector>

#include "gmacs/math/scalar.hpp"

namespace gmacs {

// Solves A x = b, with A stored by rows. There is no pivoting, which would be a branch on the
// parameters: A must be diagonally dominant, as the identity minus a year's survival is.
template <class T>
std::vector<T> solve_dominant(std::vector<T> a, std::vector<T> b) {
  const std::size_t size = b.size();
  std::vector<std::vector<std::size_t>> filled(size);
  for (std::size_t k = 0; k < size; ++k) {
    for (std::size_t j = k + 1; j < size; ++j) {
      if (!Structure<T>::is_zero(a[k * size + j])) filled[k].push_back(j);
    }
    for (std::size_t i = k + 1; i < size; ++i) {
      if (Structure<T>::is_zero(a[i * size + k])) continue;
      const T factor = a[i * size + k] / a[k * size + k];
      for (const std::size_t j : filled[k]) a[i * size + j] -= factor * a[k * size + j];
      b[i] -= factor * b[k];
    }
  }
  for (std::size_t k = size; k-- > 0;) {
    for (const std::size_t j : filled[k]) b[k] -= a[k * size + j] * b[j];
    b[k] /= a[k * size + k];
  }
  return b;
}

}  // namespace gmacs
