"""What a crab assessment hands to its managers: status, five years of specifications, and the fallback tiers."""
