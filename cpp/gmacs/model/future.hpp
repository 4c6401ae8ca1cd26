// The conditions of reference points and projections.
#pragma once

#include "gmacs/model/calendar.hpp"

namespace gmacs {

// Average conditions, for reference points and projections.
struct Conditions {
  Year equilibrium;
  Year forecast;
  Indices recruitment_years;
  Indices fishing_years;
  Indices directed;            // fleets whose fishing mortality management sets
  Data allocation;             // their shares of it; if empty, as in the past
  int proxy_mortality = none;  // Tier 4's F_MSY; none in Tier 3

  template <class Reader>
  void fields(Reader& read) {
    read("equilibrium", equilibrium), read("forecast", forecast);
    read("recruitment_years", recruitment_years), read("fishing_years", fishing_years);
    read("directed", directed), read("allocation", allocation),
        read("proxy_mortality", proxy_mortality);
  }
};

}  // namespace gmacs
