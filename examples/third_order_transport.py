"""u_t - 4 u_x = x by the one-sided third-order scheme, which is stable only for Courant numbers from 1 to 2."""

import matplotlib.pyplot as plt

import sparsepde as spd

problem, options = spd.gallery.inflow_transport(), {"scheme": "one-sided-3"}
figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.4), layout="constrained")

studies = {}
for courant, sizes in ((1, [10, 20, 40, 80, 160, 320]), (1.5, [12, 24, 48, 96, 192])):
    studies[courant] = spd.convergence(problem, n=sizes, dt=[courant / (4 * n) for n in sizes], **options)
    print(f"Courant {courant}\n{studies[courant]}\n")
    studies[courant].plot(left, label=f"Courant {courant}")
print("Courant 1 is an exact shift, so only the boundary's fourth-order error is left.")
print(f"u(0, 1) at 10 intervals: {studies[1].solutions[0].u[0]:.6f}\n")

for courant in (0.5, 0.9, 1.5, 2.01):
    report = spd.stability(problem, n=10, dt=courant / 40, **options)
    print(f"Courant {courant:<4}: largest amplification {report.amplification:.5f}")
    report.plot(right)
print("Stable steps at 10 intervals:", report.dt_range)

figure.savefig("third_order_transport.png")
history = spd.solve(problem, n=40, save_at="all", **options)
spd.plotting.space_time(history).figure.savefig("third_order_transport_surface.png")
