"""Runge–Kutta methods: tableaus, their order, Shu–Osher form and SSP coefficient."""
