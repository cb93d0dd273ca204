"""`python -m livecal`, for when the script is not on the PATH."""

from livecal.cli.main import main

if __name__ == "__main__":
    main()
