// One season's steps, applied in order to the numbers at size of every category.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include "gmacs/processes/known_catch.hpp"

namespace gmacs {

template <class V>
using Numbers = std::vector<V>;  // for each category

template <class V>
struct SeasonRecord {
  Numbers<V> start;
  Numbers<V> at_risk;                                 // as survival begins
  std::vector<std::shared_ptr<const Fate<V>>> fates;  // empty in a season without survival
  mutable Numbers<V> exposed;                         // at_risk x exposure, once asked for

  const Fate<V>* fate(int category) const {
    return fates.empty() ? nullptr : fates.at(category).get();
  }

  // At the start, or after a share of the season's mortality.
  Numbers<V> alive_at(double timing) const {
    if (timing == 0) return start;
    Numbers<V> alive = at_risk;
    for (std::size_t c = 0; c < alive.size(); ++c) {
      if (fates.at(c) && !alive[c].empty()) alive[c] = alive[c] * fates[c]->alive_at(timing);
    }
    return alive;
  }

  V exposed_numbers(int category, int mortality_of = none) const {
    const Fate<V>* found = fate(mortality_of == none ? category : mortality_of);
    if (found == nullptr) return (at_risk.empty() ? start : at_risk).at(category);
    if (mortality_of != none) return at_risk.at(category) * found->exposure;
    exposed.resize(at_risk.size());
    if (exposed.at(category).empty()) exposed[category] = at_risk[category] * found->exposure;
    return exposed[category];
  }
};

template <class V>
struct YearRecord {
  std::vector<SeasonRecord<V>> seasons;
  std::vector<V> spawning_biomass;  // by area
  std::vector<V> recruits;          // by stream
  V shortfall;
};

// Growth, maturation and movement: every animal follows one of the routes.
template <class V>
Numbers<V> redistribute(Operands<V>& operands, const Step& step, const Numbers<V>& numbers) {
  std::vector<Pairs<V>> arrivals(numbers.size());
  for (const Route& route : step.routes) {
    Pairs<V> leaving;
    for (const Share& source : route.sources) {
      leaving.emplace_back(operands.curve(source.curve), numbers.at(source.category));
    }
    if (route.transition == none && route.targets.size() == 1 && route.targets[0].curve == none) {
      Pairs<V>& target = arrivals.at(route.targets[0].category);
      target.insert(target.end(), leaving.begin(), leaving.end());
      continue;
    }
    V moving = V::products(std::move(leaving));
    if (route.transition != none)
      moving = V::transition(operands.transition(route.transition), moving);
    for (const Share& target : route.targets) {
      arrivals.at(target.category).emplace_back(operands.curve(target.curve), moving);
    }
  }
  Numbers<V> after;
  for (Pairs<V>& arriving : arrivals) after.push_back(V::products(std::move(arriving)));
  return after;
}

template <class V>
void survive(Numbers<V>& numbers, SeasonRecord<V>& record) {
  record.at_risk = numbers;
  for (std::size_t c = 0; c < numbers.size(); ++c) {
    if (record.fates.at(c)) numbers[c] = numbers[c] * record.fates[c]->survival;
  }
}

// Runs seasons under fixed settings, so that a season's fate is worked out only once.
template <class V>
class Seasons {
 public:
  explicit Seasons(Operands<V>& operands, std::vector<V> multipliers = {}, bool fished = true)
      : operands_(operands),
        multipliers_(std::move(multipliers)),
        fished_(fished),
        fates_(operands.model().mortalities.size()) {
    multipliers_.resize(std::max<std::size_t>(multipliers_.size(), operands.model().fleets));
  }

  // `recruit_scale(stream)` multiplies that stream's recruits; it may look at `record` so far.
  template <class Scale>
  void run(const Year& year, Numbers<V>& numbers, YearRecord<V>& record, Scale recruit_scale) {
    const Model& model = operands_.model();
    record.seasons.resize(year.seasons.size());
    record.recruits.resize(model.stream_areas.size());
    for (std::size_t season = 0; season < year.seasons.size(); ++season) {
      record.seasons[season].start = numbers;
      const bool spawning = static_cast<int>(season) == year.spawning_season;
      if (spawning && year.spawning_timing == 0) {
        record.spawning_biomass = spawning_biomass(year, numbers);
      }
      for (const int index : year.seasons[season]) {
        const Step& step = model.steps.at(index);
        if (step.process == "survival") {
          find_fates(step, numbers, record.seasons[season], record.shortfall);
          survive(numbers, record.seasons[season]);
          if (spawning && year.spawning_timing > 0) {
            record.spawning_biomass =
                spawning_biomass(year, record.seasons[season].alive_at(year.spawning_timing));
          }
        } else if (step.process == "recruitment") {
          recruit(step, numbers, record, recruit_scale);
        } else {
          numbers = redistribute(operands_, step, numbers);
        }
      }
    }
  }

 private:
  using SharedFate = std::shared_ptr<const Fate<V>>;

  std::vector<V> spawning_biomass(const Year& year, const Numbers<V>& numbers) {
    std::vector<V> biomass(numbers.size());  // there are no more areas than categories
    for (const Share& share : year.spawners) {
      V& area = biomass.at(operands_.model().areas.at(share.category));
      area = area + dot(numbers.at(share.category), operands_.curve(share.curve));
    }
    return biomass;
  }

  SharedFate fate(int index, const std::vector<V>& rates) {
    const Mortality& mortality = operands_.model().mortalities.at(index);
    return std::make_shared<const Fate<V>>(season_fate(operands_, mortality, rates, fished_));
  }

  void find_fates(const Step& step, const Numbers<V>& numbers, SeasonRecord<V>& record,
                  V& shortfall) {
    std::vector<V> solved;
    if (fished_ && !step.known_catches.empty()) {
      const KnownCatchSolver<V> solver(operands_, step, numbers);
      solved = solver.rates();
      shortfall = shortfall + solver.shortfall();
    }
    record.fates.clear();
    for (const int index : step.mortality) {
      if (index == none) {
        record.fates.emplace_back();
      } else if (solved.empty()) {
        record.fates.push_back(fates_.get(index, [&] { return fate(index, multipliers_); }));
      } else {
        record.fates.push_back(fate(index, solved));
      }
    }
  }

  template <class Scale>
  void recruit(const Step& step, Numbers<V>& numbers, YearRecord<V>& record, Scale& scale) {
    for (const Arrival& recruits : step.recruits) {
      const V amount = scale(recruits.stream) * operands_.value(recruits.amount);
      record.recruits.at(recruits.stream) = amount;
      if (amount.empty()) continue;
      V& category = numbers.at(recruits.category);
      category = V::products(
          {{operands_.value(none), category}, {amount, operands_.curve(recruits.sizes)}});
    }
  }

  Operands<V>& operands_;
  std::vector<V> multipliers_;
  bool fished_;
  Memo<SharedFate> fates_;
};

}  // namespace gmacs
