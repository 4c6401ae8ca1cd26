// Everything about a model except the values of its parameters.
#pragma once

#include <cstddef>
#include <stdexcept>

#include "gmacs/model/future.hpp"
#include "gmacs/model/observations.hpp"
#include "gmacs/model/priors.hpp"
#include "gmacs/model/quantities.hpp"

namespace gmacs {

struct Model {
  Data size_breaks;
  Indices areas;         // of each category
  Indices stream_areas;  // of each stream of recruits
  int fleets = 0;

  std::vector<Value> values;
  std::vector<Curve> curves;
  std::vector<Transition> transitions;

  std::vector<Mortality> mortalities;
  std::vector<Step> steps;
  std::vector<Year> years;
  Initial initial;
  StockRecruitment stock_recruitment;
  std::vector<Conditions> conditions;  // the first are those of the reference points
  MeanFishing mean_fishing;

  Indices weights;  // of each term of the objective
  int shortfall_term = none;
  std::vector<AmountSeries> amounts;
  std::vector<CompositionSeries> compositions;
  std::vector<IncrementSeries> increments;
  std::vector<SizeTagSeries> size_tags;
  std::vector<AreaRelease> area_tags;
  std::vector<RecruitmentPenalty> recruitment_penalties;
  std::vector<Prior> priors;
  Quantities quantities;

  std::size_t classes() const { return size_breaks.size() - 1; }
  std::size_t categories() const { return areas.size(); }

  template <class Reader>
  void fields(Reader& read) {
    read("size_breaks", size_breaks), read("areas", areas), read("stream_areas", stream_areas);
    read("fleets", fleets), read("values", values), read("curves", curves);
    read("transitions", transitions), read("mortalities", mortalities), read("steps", steps);
    read("years", years), read("initial", initial), read("conditions", conditions);
    read("mean_fishing", mean_fishing);
    read("stock_recruitment", stock_recruitment), read("weights", weights);
    read("shortfall_term", shortfall_term), read("amounts", amounts);
    read("compositions", compositions), read("increments", increments);
    read("size_tags", size_tags), read("area_tags", area_tags);
    read("recruitment_penalties", recruitment_penalties), read("priors", priors);
    read("quantities", quantities);
    if (size_breaks.size() < 2 || areas.empty() || years.empty() || fleets < 0 || fleets > 1000) {
      throw std::invalid_argument("a model needs size classes, categories and years");
    }
  }
};

}  // namespace gmacs
