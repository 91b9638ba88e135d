"""What `import metasweep` offers, and all that the command line calls. Heavy libraries load on first use."""
