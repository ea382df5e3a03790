"""What `make demo` shows."""

import time

import fastkappa as fk

for patients in ("Winnipeg", "New Orleans"):
    print(f"Two neurologists' diagnoses of multiple sclerosis, {patients} patients")
    print(fk.cohen_kappa(fk.datasets.multiple_sclerosis(patients), weights="linear"), end="\n\n")

model = fk.simulation.CommonCorrelation(0.49, [0.2] * 5, n_raters=10)
ratings = model.sample(1_000_000, rng=0)
print(f"A simulated corpus whose true kappa is {model.true_kappa():.2f}")
for call in ("First call, which loads or compiles the kernels", "Second call"):
    start = time.perf_counter()
    result = fk.fleiss_kappa(ratings)
    print(f"{call}: {1000 * (time.perf_counter() - start):,.0f} ms")
print(result)
