// The conditions of reference points and projections.
#pragma once

#include "gmacs/model/calendar.hpp"

namespace gmacs {

// A fleet's fully selected fishing mortality at one time in the past, and its weight in a mean.
struct PastRate {
  int year = 0;
  int season = 0;
  int category = 0;
  double weight = 0;

  template <class Reader>
  void fields(Reader& read) {
    read("year", year), read("season", season), read("category", category), read("weight", weight);
  }
};

// One element of the pattern of future fishing: a fleet's mean rate in a season on a category.
struct PatternRate {
  int fleet = 0;
  std::vector<PastRate> past;
  int added = none;  // a value, for a fleet that has no past

  template <class Reader>
  void fields(Reader& read) {
    read("fleet", fleet), read("past", past), read("added", added);
  }
};

// Elements of the pattern, in a group for each category. The yearly rate is the largest group's
// sum.
using YearlyRate = std::vector<Indices>;

// A year to come, and values that multiply the mean rates and recruits in it (none: all one).
struct FutureYear {
  Year year;
  Indices rate_factors;     // for each element of the pattern
  Indices recruit_factors;  // for each stream

  template <class Reader>
  void fields(Reader& read) {
    read("year", year), read("rate_factors", rate_factors),
        read("recruit_factors", recruit_factors);
  }
};

struct Conditions {
  Year equilibrium;
  // The first is under average conditions; the others have the changes of some future years.
  std::vector<FutureYear> futures;
  int coming = 0;  // which of them is the year after the assessment

  std::vector<PatternRate> pattern;
  std::vector<YearlyRate> fleet_rates;
  YearlyRate directed_rate;
  Indices directed;  // fleets whose fishing mortality management sets
  Data allocation;   // their shares of it; if empty, as in the pattern

  Indices recruitment_years;
  Indices sex_ratio_years;
  Indices stream_sexes;

  // Tier 4's F_MSY: each category's spawner weights times its yearly rate, or one curve's first
  // value.
  std::vector<Share> spawner_mortality;
  int first_class_mortality = none;

  template <class Reader>
  void fields(Reader& read) {
    read("equilibrium", equilibrium), read("futures", futures), read("coming", coming);
    read("pattern", pattern), read("fleet_rates", fleet_rates),
        read("directed_rate", directed_rate);
    read("directed", directed), read("allocation", allocation);
    read("recruitment_years", recruitment_years), read("sex_ratio_years", sex_ratio_years);
    read("stream_sexes", stream_sexes), read("spawner_mortality", spawner_mortality);
    read("first_class_mortality", first_class_mortality);
  }
};

// The series of mean fishing mortality is `scale` times that of the most heavily fished of these.
struct MeanFishing {
  Indices categories;
  double scale = 1;

  template <class Reader>
  void fields(Reader& read) {
    read("categories", categories), read("scale", scale);
  }
};

}  // namespace gmacs
