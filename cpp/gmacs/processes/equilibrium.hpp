// The numbers that one year, repeated for ever, leaves unchanged.
#pragma once

#include <cstddef>
#include <utility>
#include <vector>

#include "gmacs/math/linear_solve.hpp"
#include "gmacs/processes/season.hpp"

namespace gmacs {

// A year maps numbers n to A n + r, so the equilibrium solves (I - A) n = r. Unknowns are ordered
// by size, which makes A block triangular wherever animals do not shrink.
template <class T, class Scale>
Numbers<Vector<T>> equilibrium(const Model& model, Seasons<Vector<T>>& seasons, const Year& year,
                               Scale recruit_scale) {
  using V = Vector<T>;
  const std::size_t categories = model.categories();
  const std::size_t classes = model.classes();
  const std::size_t size = categories * classes;
  const auto after_a_year = [&](Numbers<V> numbers, auto scale) {
    YearRecord<V> record;
    seasons.run(year, numbers, record, scale);
    return numbers;
  };

  std::vector<T> matrix(size * size, T(0));
  for (std::size_t j = 0; j < size; ++j) {
    std::vector<T> one_animal(classes, T(0));
    one_animal[j / categories] = T(1);
    Numbers<V> before(categories);
    before[j % categories] = V(std::move(one_animal));
    const Numbers<V> after = after_a_year(std::move(before), [](int) { return V(); });
    for (std::size_t i = 0; i < size; ++i) {
      matrix[i * size + j] = T(i == j ? 1 : 0) - after[i % categories][i / categories];
    }
  }
  const Numbers<V> recruits = after_a_year(Numbers<V>(categories), recruit_scale);
  std::vector<T> solution(size);
  for (std::size_t i = 0; i < size; ++i) solution[i] = recruits[i % categories][i / categories];
  solution = solve_dominant(std::move(matrix), std::move(solution));

  Numbers<V> numbers;
  for (std::size_t c = 0; c < categories; ++c) {
    std::vector<T> at_size(classes);
    for (std::size_t l = 0; l < classes; ++l) at_size[l] = solution[l * categories + c];
    numbers.emplace_back(std::move(at_size));
  }
  return numbers;
}

// That equilibrium with the year's own fishing and recruitment, and the year as it then runs.
template <class T>
YearRecord<Vector<T>> equilibrium_year(Schedules<T>& schedules, const Year& year, bool fished,
                                       std::vector<Vector<T>> multipliers = {}) {
  using V = Vector<T>;
  Operands<V> operands(schedules);
  Seasons<V> seasons(operands, std::move(multipliers), fished);
  const auto as_given = [](int) { return constant<V>(1); };
  Numbers<V> numbers = equilibrium(schedules.model(), seasons, year, as_given);
  YearRecord<V> record;
  seasons.run(year, numbers, record, as_given);
  return record;
}

// The same numbers as another kind of vector.
template <class V, class From>
V converted(const From& vector, std::size_t size) {
  require(vector.size() <= 1 || vector.size() == size, "a curve has the wrong length");
  std::vector<typename V::Scalar> elements(size);
  for (std::size_t i = 0; i < size; ++i) elements[i] = vector[i];
  return V(std::move(elements));
}

}  // namespace gmacs
