"""`python -m femcilia` is the `femcilia` command."""

from femcilia.cli import main

if __name__ == "__main__":
    main()
