"""`python -m r_bridge`."""

from r_bridge.command import main

if __name__ == "__main__":
    main()
