// Cuts: the states at which first-order sweeps are interrupted.
//
// An effect in one year changes the numbers in all later years, so the Hessian of such effects is
// dense. With the numbers between years taken as variables of their own it is block-banded, and one
// sweep can serve every year at once. See docs/derivatives.md.
#pragma once

#include "gmacs/ad/vector_steps.hpp"

namespace gmacs::ad {

// At each cut, a sweep exchanges the state's first-order coefficients with those kept here. So it
// goes on from what the caller gave, and leaves behind what had arrived.
struct Cuts {
  Indices places;  // for each slot, where its elements are kept, or none; empty if nothing is cut
  Data changes;    // for forward sweeps; if empty, they run through the cuts
  Data adjoints;   // for reverse sweeps

  int place(const Slot& slot) const { return places.empty() ? none : places[slot.id]; }
};

}  // namespace gmacs::ad
