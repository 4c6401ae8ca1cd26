// Named quantities, such as legal males: sums over the population, and formulas of them.
#pragma once

#include "gmacs/model/calendar.hpp"

namespace gmacs {

// One number: a quantity in one year, or a part of one. By its kind, it is
//   present                    the `shares` that are alive at `timing` in the one season
//   dead, retained, discarded  the `shares` that some fleets remove in some seasons
//   spawning_biomass, recruits the year's total
//   year                       the calendar year that is being projected
//   value                      the value `source`
//   analytic_catchability      what scales the index whose term is `source` to its observations
//   formula                    a formula of earlier measures
struct Measure {
  std::string kind;
  int year = none;  // none: the year that is being projected
  Indices seasons;
  double timing = 0;
  Indices fleets;
  std::vector<Share> shares;
  int source = none;
  std::vector<Indices> inputs;  // for each of the formula's names, one measure or a list of them
  Formula formula;

  template <class Reader>
  void fields(Reader& read) {
    read("kind", kind), read("year", year), read("seasons", seasons), read("timing", timing);
    read("fleets", fleets), read("shares", shares), read("source", source);
    read("inputs", inputs), read("formula", formula);
  }
};

// A prior or penalty that names a quantity. The measure is its negative log density.
struct MeasuredTerm {
  int term = 0;
  int measure = 0;

  template <class Reader>
  void fields(Reader& read) {
    read("term", term), read("measure", measure);
  }
};

struct Quantities {
  std::vector<Measure> measures;
  Indices reported;  // the measures that get standard errors
  std::vector<MeasuredTerm> terms;

  template <class Reader>
  void fields(Reader& read) {
    read("measures", measures), read("reported", reported), read("terms", terms);
  }
};

}  // namespace gmacs
