// A list of vector steps: the body of the atomic function that holds the population's dynamics.
#pragma once

#include <cstdint>
#include <vector>

#include "gmacs/ad/kernels.hpp"

namespace gmacs::ad {

// Where a vector is kept: at the same place in every plane of coefficients.
struct Slot {
  int id = none;
  int offset = 0;  // in packs
  int size = 0;
  bool varies = false;  // whether it depends on the tape's inputs

  int packs() const { return packs_for(size); }
};

// Two operands. Either they have one length, or `a` is a single number.
struct Factors {
  Slot a;
  Slot b;
};

struct PooledPart {
  Slot from;
  Pooling pooling;
};

struct VectorStep {
  enum class Kind : std::uint8_t { products, dots, transition, triangular_transition, pool, map };

  Kind kind = Kind::products;
  Function function = Function::exp;
  Slot out;
  int first = 0;  // its range of factors, or of pooled parts
  int last = 0;
  int table = 0;  // map: where the function's derivatives are kept
};

// A vector that the tape passes in. `elements` lists those that vary; the rest are constants.
struct Argument {
  Slot slot;
  Indices elements;
};

// A step's result that carries the population from one year into the next.
struct State {
  Slot slot;
  int year = 0;
};

struct VectorSteps {
  std::vector<VectorStep> steps;
  std::vector<Factors> factors;
  std::vector<PooledPart> parts;
  std::vector<Argument> arguments;
  std::vector<Slot> results;
  std::vector<State> states;  // in the order in which they are computed
  int slots = 0;
  int packs = 0;
  int table_packs = 0;

  template <class Action>
  void for_operands(const VectorStep& step, Action action) const {
    for (int k = step.first; k < step.last; ++k) {
      if (step.kind == VectorStep::Kind::pool) {
        action(parts[k].from);
      } else {
        action(factors[k].a), action(factors[k].b);
      }
    }
  }
};

}  // namespace gmacs::ad
