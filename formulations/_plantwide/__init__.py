"""The top-down plantwide procedure of Jagtap, Kaistha and Skogestad (2013): which valve holds what."""
