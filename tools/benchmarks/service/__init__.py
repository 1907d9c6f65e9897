"""What `spotfix serve` must show: it learns, survives, stays small and sleeps."""
