// What happens to the animals in a year: seasons, each an ordered list of steps.
#pragma once

#include "gmacs/model/schedules.hpp"

namespace gmacs {

// The animals of one category, weighted by a curve (all of them, if there is none).
struct Share {
  int category = 0;
  int curve = none;
  int mortality_of = none;  // in a sample: take this category's mortality instead of its own

  template <class Reader>
  void fields(Reader& read) {
    read("category", category), read("curve", curve), read("mortality_of", mortality_of);
  }
};

// One fleet's effect on one category, as curves for each unit of fishing mortality.
struct Gear {
  int fleet = 0;
  int rate = 0;
  int encountered = 0;
  int killed = 0;
  int retained = 0;
  int discarded = 0;
  int multiplier = 0;  // which of a season's given multipliers scales its rate

  template <class Reader>
  void fields(Reader& read) {
    read("fleet", fleet), read("rate", rate), read("encountered", encountered);
    read("killed", killed), read("retained", retained), read("discarded", discarded);
    read("multiplier", multiplier);
  }
};

// The risks that one category runs in one season.
struct Mortality {
  std::string form;  // continuous, instantaneous, exploitation or pulse
  int natural = 0;
  double duration = 0;
  double before = 0;  // share of the duration that passes before a pulse of fishing
  bool exchanged_catch_rates = false;  // catch takes the other of the first two forms' equations
  std::vector<Gear> gears;

  template <class Reader>
  void fields(Reader& read) {
    read("form", form), read("natural", natural), read("duration", duration);
    read("before", before), read("exchanged_catch_rates", exchanged_catch_rates);
    read("gears", gears);
  }
};

// A catch that the fleet's fishing mortality is solved to take.
struct KnownCatch {
  int fleet = 0;
  double amount = 0;
  std::vector<Share> shares;

  template <class Reader>
  void fields(Reader& read) {
    read("fleet", fleet), read("amount", amount), read("shares", shares);
  }
};

// Animals leave their categories, perhaps grow, and are shared among their new ones.
struct Route {
  std::vector<Share> sources;
  int transition = none;
  std::vector<Share> targets;

  template <class Reader>
  void fields(Reader& read) {
    read("sources", sources), read("transition", transition), read("targets", targets);
  }
};

struct Arrival {
  int stream = 0;  // one for each category and season that receives recruits
  int category = 0;
  int amount = 0;
  int sizes = 0;

  template <class Reader>
  void fields(Reader& read) {
    read("stream", stream), read("category", category), read("amount", amount);
    read("sizes", sizes);
  }
};

struct Step {
  // survival, recruitment, or by routes: growth, maturation, movement, process_error
  std::string process;
  Indices mortality;  // for each category
  std::vector<KnownCatch> known_catches;
  int iterations = 0;
  std::vector<Route> routes;
  std::vector<Arrival> recruits;

  template <class Reader>
  void fields(Reader& read) {
    read("process", process), read("mortality", mortality), read("known_catches", known_catches);
    read("iterations", iterations), read("routes", routes), read("recruits", recruits);
  }
};

struct Year {
  std::vector<Indices> seasons;
  int spawning_season = 0;
  double spawning_timing = 0;  // share of that season's mortality that comes before spawning
  std::vector<Share> spawners;
  Indices weights;  // for each category

  template <class Reader>
  void fields(Reader& read) {
    read("seasons", seasons), read("spawning_season", spawning_season);
    read("spawning_timing", spawning_timing), read("spawners", spawners), read("weights", weights);
  }
};

// A fleet and season whose fishing mortality before the first year is solved from the catch.
// The k-th is the multiplier numbered `fleets` + k of those years' gears.
struct EarlyRate {
  int fleet = 0;
  int season = 0;
  int category = 0;  // the one that it is measured on; any others' rates are relative to it

  template <class Reader>
  void fields(Reader& read) {
    read("fleet", fleet), read("season", season), read("category", category);
  }
};

// The population at the start of the first year.
struct Initial {
  Indices numbers;                // a curve for each category, or
  std::vector<Year> equilibrium;  // one year repeated for ever, or neither: no animals
  int total = none;               // rescales the numbers to this sum
  std::vector<Year> lead_in;      // years run before the first
  Indices multipliers;            // a curve for each category
  std::vector<EarlyRate> solved;  // each to equal its mean over
  int fishing_years = 0;          // this many first years, by
  int iterations = 0;             // this many of Newton's steps

  template <class Reader>
  void fields(Reader& read) {
    read("numbers", numbers), read("equilibrium", equilibrium), read("total", total);
    read("lead_in", lead_in), read("multipliers", multipliers), read("solved", solved);
    read("fishing_years", fishing_years), read("iterations", iterations);
  }
};

struct StockRecruitment {
  std::string curve;  // beverton_holt, ricker, or empty for no relationship
  int steepness = 0;  // beyond the last year
  int lag = 1;
  bool drives = true;  // otherwise it enters only the recruitment penalty
  Year unfished;
  std::vector<Data> pools;   // for each area, the weight of each area's spawners
  Indices yearly_steepness;  // none in a year whose recruits do not follow the curve

  template <class Reader>
  void fields(Reader& read) {
    read("curve", curve), read("steepness", steepness), read("lag", lag), read("drives", drives);
    read("unfished", unfished), read("pools", pools), read("yearly_steepness", yearly_steepness);
  }
};

}  // namespace gmacs
