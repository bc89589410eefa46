"""Train the entry in team_code.py. The organisers replace this file with their own."""

import argparse
import sys

sys.dont_write_bytecode = True  # nothing is written outside the model folder

from comacast.support.terminal import report_to_terminal  # noqa: E402

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Train the entry in team_code.py.")
    parser.add_argument("data", help="the folder that holds a folder per patient")
    parser.add_argument("model", help="the model folder to write")
    parser.add_argument("verbose", nargs="?", type=int, default=1, help="0 shows warnings only (default: 1)")
    arguments = parser.parse_args()
    with report_to_terminal():
        from team_code import train_challenge_model

        train_challenge_model(arguments.data, arguments.model, arguments.verbose)
