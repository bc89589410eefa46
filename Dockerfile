FROM python:3.11-slim

# The Challenge requires these three lines as they are.
RUN mkdir /challenge
COPY ./ /challenge
WORKDIR /challenge

RUN pip install --no-cache-dir -r requirements.txt

# Adds XGBoost or PyTorch if comacast.toml picks a method that needs it. A mistake in that file fails the build.
RUN pins="$(python -m comacast.challenge.pins)" && pip install --no-cache-dir -r "$pins"
