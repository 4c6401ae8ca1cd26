// The stock beyond the assessment, under one set of conditions, for Python to steer.
#pragma once

#include <memory>
#include <utility>

#include "evaluation.hpp"
#include "gmacs/reference/outlook.hpp"

namespace gmacs::bindings {

class Future {
 public:
  using V = Evaluation::V;
  using Array = Evaluation::Array;

  Future(std::shared_ptr<Evaluation> past, int conditions)
      : past_(std::move(past)),
        outlook_(past_->schedules(), model().conditions.at(conditions),
                 baseline(past_->operands(), past_->years(), model().conditions.at(conditions))) {}

  Array last_numbers() const { return table(outlook_.base().numbers); }
  double mean_spawning_biomass() const { return outlook_.base().spawning_biomass; }
  Array mean_recruits(int future) { return Evaluation::array(outlook_.mean_recruits(future)); }
  double mortality_proxy() { return outlook_.mortality_proxy(outlook_.unfished()); }

  Array multipliers_at(int future, double directed) {
    return Evaluation::array(outlook_.multipliers_at(future, directed));
  }

  py::dict yearly_rates(int future, const Data& multipliers) {
    const Data rates = outlook_.rates(future, multipliers);
    using py::literals::operator""_a;
    return py::dict("directed"_a = outlook_.directed_rate(rates),
                    "by_fleet"_a = Evaluation::array(outlook_.fleet_rates(rates)));
  }

  py::dict equilibrium(const Data& multipliers, const Data& recruits, const Indices& measures,
                       double year) {
    return described(outlook_.in_equilibrium(multipliers, recruits), measures, year);
  }

  Array landings(const Data& multipliers, const Data& recruits) {
    return table(outlook_.landings(outlook_.in_equilibrium(multipliers, recruits)));
  }

  py::dict next_year(int future, const Array& numbers, const Data& multipliers,
                     const Data& recruits, const Indices& measures, double year) {
    const std::size_t classes = model().classes();
    require(static_cast<std::size_t>(numbers.size()) == classes * model().categories(),
            "wrong numbers");
    Numbers<V> start;
    for (std::size_t c = 0; c < model().categories(); ++c) {
      start.emplace_back(Data(numbers.data() + c * classes, numbers.data() + (c + 1) * classes));
    }
    return described(outlook_.next_year(future, std::move(start), multipliers, recruits), measures,
                     year);
  }

 private:
  const Model& model() const { return past_->schedules().model(); }

  // By category and size.
  Array table(const Numbers<V>& numbers) const {
    Array rows({numbers.size(), model().classes()});
    double* next = rows.mutable_data();
    for (const V& category : numbers) {
      for (std::size_t l = 0; l < model().classes(); ++l) *next++ = category[l];
    }
    return rows;
  }

  py::dict described(const Outcome<double>& outcome, const Indices& measures, double year) const {
    const Data quantities = measured(past_->operands(), past_->years(), measures,
                                     ProjectedYear<V>{&outcome.record, year});
    using py::literals::operator""_a;
    return py::dict("spawners_by_area"_a = Evaluation::array(outcome.spawning_biomass),
                    "dead"_a = Evaluation::array(outcome.dead),
                    "retained"_a = Evaluation::array(outcome.retained),
                    "discarded"_a = Evaluation::array(outcome.discarded),
                    "numbers"_a = table(outcome.numbers),
                    "quantities"_a = Evaluation::array(quantities));
  }

  std::shared_ptr<Evaluation> past_;
  Outlook<double> outlook_;
};

}  // namespace gmacs::bindings
