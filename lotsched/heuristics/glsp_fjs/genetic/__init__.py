"""The genetic algorithm of Rohaninejad, Kheirkhah and Fattahi, with its swarm step."""
