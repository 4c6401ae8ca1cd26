// What the atomic functions of one tape remember between sweeps.
#pragma once

#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "gmacs/ad/sweeps.hpp"

namespace gmacs::ad {

// A function of (a, x) with its partial derivatives: [i][j] is taken i times in a and j in x.
using Partials = std::array<std::array<double, 4>, 4>;

struct SpecialCall {
  bool of_two = false;  // the gamma distribution function; otherwise the log of the gamma function
  Data at;              // the arguments at which `partials` were computed
  int order = 0;        // the highest derivative in `partials`; 0 if they are stale
  std::vector<Partials> partials;
};

// How the vector steps treat derivatives beyond the gradient.
enum class Pass : std::uint8_t {
  whole,      // every step, at every order
  probing,    // only finds the focus, from the arguments whose first order is not zero
  focused,    // first order over the focus; second-order terms are stored, and CppAD gets zeros
  releasing,  // as whole, but the second order starts from the terms that were stored
};

struct Workspace {
  std::shared_ptr<VectorSteps> steps = std::make_shared<VectorSteps>();
  Sweeps sweeps;
  Data gradient_weights;  // the weights that gave sweeps.adjoint[0]; empty if it is stale
  std::vector<SpecialCall> special_calls;
  Pass pass = Pass::whole;
  Focus focus;
  Cuts cuts;
};

// All tapes share one instance of each atomic function, so it can hold no state. While this object
// exists, the atomic functions called on this thread use the given workspace.
class InWorkspace {
 public:
  explicit InWorkspace(Workspace& workspace) : previous_(std::exchange(pointer(), &workspace)) {}
  InWorkspace(const InWorkspace&) = delete;
  InWorkspace& operator=(const InWorkspace&) = delete;
  ~InWorkspace() { pointer() = previous_; }

  static Workspace& current() {
    require(pointer() != nullptr, "atomic functions need a gmacs::ad::Tape");
    return *pointer();
  }

 private:
  static Workspace*& pointer() {
    static thread_local Workspace* workspace = nullptr;
    return workspace;
  }

  Workspace* previous_;
};

}  // namespace gmacs::ad
