"""`python -m gmacs` is the `gmacs` command."""

from gmacs.cli import main

if __name__ == "__main__":
    main()
