// A model at given parameters, in plain numbers, for Python to read.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <memory>
#include <utility>
#include <vector>

#include "gmacs/objective.hpp"
#include "gmacs/reference/history.hpp"

namespace gmacs::bindings {

namespace py = pybind11;

class Evaluation {
 public:
  using V = Vector<double>;
  using Array = py::array_t<double, py::array::c_style | py::array::forcecast>;

  Evaluation(std::shared_ptr<const Model> model, Data parameters)
      : model_(std::move(model)),
        schedules_(*model_, std::move(parameters)),
        operands_(schedules_),
        ledger_(schedules_, true),
        years_(assess(operands_, ledger_)) {}

  Schedules<double>& schedules() { return schedules_; }
  Operands<V>& operands() { return operands_; }
  const Trajectory<V>& years() const { return years_; }
  double objective() const { return ledger_.objective(); }

  py::dict term(int index) {
    const Term<double>& term = ledger_[index];
    using py::literals::operator""_a;
    return py::dict("weight"_a = ledger_.weight(index), "nll"_a = array(term.nll),
                    "predicted"_a = array(term.predicted), "observed"_a = array(term.observed),
                    "sd"_a = array(term.sd), "sample_size"_a = array(term.sample_size),
                    "catchability"_a = array(term.catchability));
  }

  // By year (with the one after the last), season, category and size.
  Array numbers() const {
    return by_season(model_->classes(), [](const SeasonRecord<V>& season, int c, std::size_t l) {
      return season.start.at(c)[l];
    });
  }

  // By year, season, category and fleet.
  Array fishing_rates() const {
    return by_season(model_->fleets, [](const SeasonRecord<V>& season, int c, std::size_t fleet) {
      return fishing_rate(season, c, static_cast<int>(fleet))[0];
    });
  }

  // By year and area.
  Array spawning_biomass() const {
    return by_year(model_->categories(),
                   [](const YearRecord<V>& year) { return year.spawning_biomass; });
  }

  // By year and stream.
  Array recruits() const {
    return by_year(model_->stream_areas.size(),
                   [](const YearRecord<V>& year) { return year.recruits; });
  }

  // Each by year and fleet.
  py::dict removals() {
    std::vector<Removals<V>> removed;
    removed.reserve(model_->years.size());
    for (std::size_t y = 0; y < model_->years.size(); ++y) {
      removed.emplace_back(operands_, model_->years[y], years_[y]);
    }
    const auto table = [&](std::vector<V> Removals<V>::* kind) {
      auto year = removed.begin();
      return by_year(model_->fleets, [&](const YearRecord<V>&) { return (*year++).*kind; });
    };
    using py::literals::operator""_a;
    return py::dict("dead"_a = table(&Removals<V>::dead),
                    "retained"_a = table(&Removals<V>::retained),
                    "discarded"_a = table(&Removals<V>::discarded));
  }

  // By area: the spawning biomass that the stock-recruitment curve is relative to.
  Array unfished_spawners() {
    const Year& year = model_->stock_recruitment.unfished;
    return array(scalars(equilibrium_year(schedules_, year, false).spawning_biomass));
  }

  Array measures(const Indices& wanted) { return array(measured(operands_, years_, wanted)); }

  static Array array(const Data& x) { return Array(static_cast<py::ssize_t>(x.size()), x.data()); }

 private:
  template <class Quantity>
  Array by_year(std::size_t columns, Quantity quantity) const {
    Array table({model_->years.size(), columns});
    double* next = table.mutable_data();
    for (std::size_t y = 0; y < model_->years.size(); ++y) {
      const std::vector<V> row = quantity(years_[y]);
      for (std::size_t k = 0; k < columns; ++k) *next++ = row.at(k)[0];
    }
    return table;
  }

  template <class Quantity>
  Array by_season(std::size_t columns, Quantity quantity) const {
    const std::size_t seasons = years_[0].seasons.size();
    Array table({years_.size(), seasons, model_->categories(), columns});
    double* next = table.mutable_data();
    for (const YearRecord<V>& year : years_) {
      for (std::size_t s = 0; s < seasons; ++s) {
        for (int c = 0; c < static_cast<int>(model_->categories()); ++c) {
          for (std::size_t k = 0; k < columns; ++k) {
            *next++ = s < year.seasons.size() ? quantity(year.seasons[s], c, k) : 0;
          }
        }
      }
    }
    return table;
  }

  std::shared_ptr<const Model> model_;
  Schedules<double> schedules_;
  Operands<V> operands_;
  Ledger<double> ledger_;
  Trajectory<V> years_;
};

}  // namespace gmacs::bindings
