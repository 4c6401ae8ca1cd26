// What was observed. Each series is one term of the objective.
#pragma once

#include "gmacs/model/calendar.hpp"

namespace gmacs {

// Which animals an observation is of, and when.
struct Sample {
  // survey: present at `timing`. catch: taken by `fleet`. exposure: catch for each unit of
  // fishing mortality. total_mortality, fishing_mortality: the year's rate.
  std::string prediction;
  int year = 0;
  int season = 0;
  int fleet = 0;
  double timing = 0;
  std::vector<Share> shares;

  template <class Reader>
  void fields(Reader& read) {
    read("prediction", prediction), read("year", year), read("season", season);
    read("fleet", fleet), read("timing", timing), read("shares", shares);
  }
};

struct Amount {
  Sample sample;
  double observed = 0;  // zero: inferred from effort
  double variance = 0;
  double effort = 0;
  int catchability = none;
  int power = none;
  int added_variance = none;
  int variance_multiplier = none;
  Indices inputs;  // of the series' formula

  template <class Reader>
  void fields(Reader& read) {
    read("sample", sample), read("observed", observed), read("variance", variance);
    read("effort", effort), read("catchability", catchability), read("power", power);
    read("added_variance", added_variance), read("variance_multiplier", variance_multiplier);
    read("inputs", inputs);
  }
};

// Catches, an index of abundance, or mortality rates.
struct AmountSeries {
  int term = 0;
  std::string likelihood;  // lognormal, normal or student_t
  double degrees_of_freedom = 0;
  bool normalised = true;
  bool analytic_catchability = false;
  bool analytic_variance = false;
  bool integrate_analytic = false;  // integrate those two out, instead of maximising over them
  bool infer_from_effort = false;
  std::vector<Amount> rows;
  Formula formula;  // the likelihood, if the user wrote it

  template <class Reader>
  void fields(Reader& read) {
    read("term", term), read("likelihood", likelihood), read("normalised", normalised);
    read("degrees_of_freedom", degrees_of_freedom), read("rows", rows);
    read("analytic_catchability", analytic_catchability);
    read("analytic_variance", analytic_variance), read("infer_from_effort", infer_from_effort);
    read("integrate_analytic", integrate_analytic), read("formula", formula);
  }
};

// Adds `shares[k]` of element `sources[k]` to element `targets[k]`. Empty for "as it is".
struct Pooling {
  Indices sources;
  Indices targets;
  Data shares;

  template <class Reader>
  void fields(Reader& read) {
    read("sources", sources), read("targets", targets), read("shares", shares);
  }
};

struct CompositionPart {
  Sample sample;
  int scale = none;
  Pooling bins;

  template <class Reader>
  void fields(Reader& read) {
    read("sample", sample), read("scale", scale), read("bins", bins);
  }
};

struct Composition {
  std::vector<CompositionPart> parts;
  Data observed;  // sums to one over all parts
  double sample_size = 0;
  int multiplier = 0;
  int floor = 0;
  int sharpness = none;
  Indices inputs;          // of the series' formula
  int correlation = none;  // between the errors of neighbouring bins
  Pooling neighbours;      // moves each bin to the next one of its own part

  template <class Reader>
  void fields(Reader& read) {
    read("parts", parts), read("observed", observed), read("sample_size", sample_size);
    read("multiplier", multiplier), read("floor", floor), read("sharpness", sharpness);
    read("inputs", inputs), read("correlation", correlation), read("neighbours", neighbours);
  }
};

struct CompositionSeries {
  int term = 0;
  std::string likelihood;
  bool analytic_variance = false;
  bool bias_correction = false;
  std::vector<Composition> rows;
  Formula formula;  // the likelihood, if the user wrote it

  template <class Reader>
  void fields(Reader& read) {
    read("term", term), read("likelihood", likelihood), read("bias_correction", bias_correction);
    read("analytic_variance", analytic_variance), read("rows", rows), read("formula", formula);
  }
};

// Measured growth of individuals. The curves are evaluated at their sizes.
struct IncrementSeries {
  int term = 0;
  int floor_term = 0;
  std::string likelihood;  // lognormal, gamma or robust_normal
  Data observed;
  Data cv;
  Data elapsed;      // molts
  Data origins;      // added to the increment, gives what the growth distribution is of
  double range = 1;  // over which outliers are spread
  int increment = 0;
  int dispersion = none;
  bool dispersion_is_scale = false;
  std::vector<Argument> arguments;  // of the likelihood

  template <class Reader>
  void fields(Reader& read) {
    read("term", term), read("floor_term", floor_term), read("likelihood", likelihood);
    read("observed", observed), read("cv", cv), read("elapsed", elapsed);
    read("origins", origins), read("range", range);
    read("increment", increment), read("dispersion", dispersion);
    read("dispersion_is_scale", dispersion_is_scale), read("arguments", arguments);
  }
};

// Animals released in one size class and recaptured, by size class, after `molts` chances to molt.
struct SizeRecaptures {
  int release_class = 0;
  int molts = 1;
  int molting = none;
  int transition = 0;
  int selectivity = none;
  Data counts;

  template <class Reader>
  void fields(Reader& read) {
    read("release_class", release_class), read("molts", molts), read("molting", molting);
    read("transition", transition), read("selectivity", selectivity), read("counts", counts);
  }
};

struct SizeTagSeries {
  int term = 0;
  std::string likelihood;
  int extra_variance = none;
  std::vector<SizeRecaptures> rows;

  template <class Reader>
  void fields(Reader& read) {
    read("term", term), read("likelihood", likelihood);
    read("extra_variance", extra_variance), read("rows", rows);
  }
};

// Tags of one release that were recaptured in one season, by area.
struct AreaRecaptures {
  std::vector<std::vector<Sample>> catches;  // for each area, one for each fleet
  Data counts;
  int reported = none;  // how many would be reported if all those released were caught

  template <class Reader>
  void fields(Reader& read) {
    read("catches", catches), read("counts", counts), read("reported", reported);
  }
};

struct AreaRelease {
  int term = 0;
  std::string likelihood;
  int extra_variance = none;
  Sample released;
  std::vector<AreaRecaptures> rows;

  template <class Reader>
  void fields(Reader& read) {
    read("term", term), read("likelihood", likelihood), read("extra_variance", extra_variance);
    read("released", released), read("rows", rows);
  }
};

}  // namespace gmacs
