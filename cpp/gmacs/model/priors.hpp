// Priors, penalties and the density of recruitment. Each is one term of the objective.
#pragma once

#include "gmacs/model/schedules.hpp"

namespace gmacs {

struct RecruitmentResidual {
  int year = 0;
  int log_recruits = 0;
  int log_expected = 0;
  int log_previous = none;
  bool from_spawners = false;
  double bias_adjustment = 0;

  template <class Reader>
  void fields(Reader& read) {
    read("year", year), read("log_recruits", log_recruits), read("log_expected", log_expected);
    read("log_previous", log_previous), read("from_spawners", from_spawners);
    read("bias_adjustment", bias_adjustment);
  }
};

struct RecruitmentPenalty {
  int term = 0;
  int sd = 0;
  int correlation = 0;
  std::vector<RecruitmentResidual> rows;

  template <class Reader>
  void fields(Reader& read) {
    read("term", term), read("sd", sd), read("correlation", correlation), read("rows", rows);
  }
};

// A density or penalty on values, or on the elements of a curve.
struct Prior {
  int term = 0;
  std::string kind;
  Indices values;
  int curve = none;
  bool of_log = false;
  int differences = 0;
  std::vector<Argument> arguments;
  Formula formula;  // of the arguments, in their order; one whose name is repeated is a list

  template <class Reader>
  void fields(Reader& read) {
    read("term", term), read("kind", kind), read("values", values), read("curve", curve);
    read("of_log", of_log), read("differences", differences), read("arguments", arguments);
    read("formula", formula);
  }
};

}  // namespace gmacs
