"""Print the requirements file that the method in `comacast.toml` needs. The Dockerfile installs it."""

from comacast.pipeline.config import load_config
from comacast.support.terminal import report_to_terminal

if __name__ == "__main__":
    with report_to_terminal():
        extra = load_config().build_method().extra
        print(f"requirements/{extra}.txt" if extra else "requirements.txt")
