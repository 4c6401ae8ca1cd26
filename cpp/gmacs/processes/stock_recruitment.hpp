// Recruitment, relative to its unfished level, from spawning biomass relative to its own.
#pragma once

#include <cstddef>
#include <vector>

#include "gmacs/processes/equilibrium.hpp"

namespace gmacs {

// The one home of the curves. With S for spawning biomass over its unfished level and steepness h:
//   Beverton-Holt  4 h S / (1 - h + (5 h - 1) S)
//   Ricker         S exp(1.25 ln(5 h) (1 - S))
template <class V, class T = typename V::Scalar>
V relative_recruitment(const std::string& curve, const T& h, const V& spawners) {
  if (curve == "ricker") {
    return spawners * exp_of(number<V>(T(1.25) * log(T(5) * h)) * (constant<V>(1) - spawners));
  }
  if (curve != "beverton_holt") unknown("stock-recruitment curve", curve);
  return number<V>(T(4) * h) * spawners /
         (number<V>(T(1) - h) + number<V>(T(5) * h - T(1)) * spawners);
}

template <class V>
V pooled(const Data& weights, const std::vector<V>& by_area) {
  V biomass;
  for (std::size_t area = 0; area < weights.size(); ++area) {
    if (weights[area] != 0) biomass = add_scaled(biomass, weights[area], by_area.at(area));
  }
  return biomass;
}

template <class V>
class SpawnerEffect {
 public:
  using T = typename V::Scalar;

  explicit SpawnerEffect(Schedules<T>& schedules) : relation_(schedules.model().stock_recruitment) {
    if (relation_.curve.empty()) return;
    steepness_ = schedules.values(relation_.yearly_steepness);
    const auto unfished = equilibrium_year(schedules, relation_.unfished, false).spawning_biomass;
    for (const Data& pool : relation_.pools) {
      per_unfished_.push_back(number<V>(T(1) / pooled(pool, unfished)[0]));
    }
  }

  // One in the years that do not follow the curve.
  V operator()(const std::vector<YearRecord<V>>& years, int year, int area) const {
    if (relation_.curve.empty() || relation_.yearly_steepness.at(year) == none)
      return constant<V>(1);
    const auto& parents = years.at(year - relation_.lag).spawning_biomass;
    const V spawners = pooled(relation_.pools.at(area), parents) * per_unfished_.at(area);
    return relative_recruitment(relation_.curve, steepness_.at(year), spawners);
  }

 private:
  const StockRecruitment& relation_;
  std::vector<T> steepness_;  // by year
  std::vector<V> per_unfished_;
};

}  // namespace gmacs
