// What the future takes from the assessment: mean fishing, mean recruitment and the last numbers.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "gmacs/reference/history.hpp"

namespace gmacs {

template <class T>
struct Baseline {
  std::vector<T> pattern;   // mean fishing mortality, by fleet, season and category
  std::vector<T> recruits;  // mean, by stream
  T spawning_biomass;       // mean over the recruitment years
  Numbers<Vector<T>> numbers;
};

// The same total of recruits, split between the sexes as in `like`. Both are by stream.
template <class T>
std::vector<T> split_by_sex(std::vector<T> recruits, const std::vector<T>& like,
                            const Indices& stream_sexes) {
  std::array<T, 2> own{T(0), T(0)};
  std::array<T, 2> wanted{T(0), T(0)};
  for (std::size_t k = 0; k < recruits.size(); ++k) {
    own.at(stream_sexes.at(k)) += recruits[k];
    wanted.at(stream_sexes.at(k)) += like.at(k);
  }
  const T scale = total(recruits) / total(like);
  for (std::size_t k = 0; k < recruits.size(); ++k) {
    // The floor is for a sex that has no recruits at all.
    recruits[k] *= scale * wanted.at(stream_sexes[k]) / (own.at(stream_sexes[k]) + T(1e-100));
  }
  return recruits;
}

template <class V, class T = typename V::Scalar>
Baseline<T> baseline(Operands<V>& operands, const Trajectory<V>& years,
                     const Conditions& conditions) {
  const Model& model = operands.model();
  const auto mean = [&years](const Indices& over, auto quantity) {
    V sum;
    for (const int y : over) {
      sum = add_scaled(sum, 1.0 / static_cast<double>(over.size()), quantity(years.at(y)));
    }
    return sum;
  };
  const auto mean_recruits = [&](const Indices& over) {
    std::vector<V> means;
    means.reserve(model.stream_areas.size());
    for (std::size_t k = 0; k < model.stream_areas.size(); ++k) {
      means.push_back(mean(over, [k](const auto& year) { return year.recruits.at(k); }));
    }
    return means;
  };
  std::vector<V> pattern;
  for (const PatternRate& rate : conditions.pattern) {
    V sum = rate.added == none ? V() : operands.value(rate.added);
    for (const PastRate& past : rate.past) {
      const SeasonRecord<V>& season = years.at(past.year).seasons.at(past.season);
      sum = add_scaled(sum, past.weight, fishing_rate(season, past.category, rate.fleet));
    }
    pattern.push_back(sum);
  }
  std::vector<V> recruits = mean_recruits(conditions.recruitment_years);
  std::vector<V> sex_ratio = mean_recruits(conditions.sex_ratio_years);
  std::vector<V> biomass{mean(conditions.recruitment_years,
                              [](const auto& year) { return all_areas(year.spawning_biomass); })};
  Numbers<V> last = years.back().seasons.at(0).start;
  resolve_all<V>({&pattern, &recruits, &sex_ratio, &biomass, &last});

  Baseline<T> base{scalars(pattern),
                   split_by_sex(scalars(recruits), scalars(sex_ratio), conditions.stream_sexes),
                   biomass[0][0],
                   {}};
  for (const V& category : last) {
    base.numbers.push_back(converted<Vector<T>>(category, model.classes()));
  }
  return base;
}

}  // namespace gmacs
