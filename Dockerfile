# The storval server and command. docs/operations.md shows how to run the image.
ARG BASE=debian:bookworm-slim

FROM $BASE AS build
WORKDIR /src
COPY scripts/build-packages.txt scripts/
RUN apt-get update && xargs -a scripts/build-packages.txt apt-get install -y --no-install-recommends \
    && rm -rf /var/lib/apt/lists/*
COPY . .
RUN cmake --preset release -DSTORVAL_TESTS=OFF \
    && cmake --build build --parallel "$(nproc)" --target storval-server storval \
    && strip build/bin/storval-server build/bin/storval \
    && scripts/runtime-packages build/bin/storval-server build/bin/storval >runtime-packages.txt

FROM $BASE
COPY --from=build /src/runtime-packages.txt /usr/local/share/storval/
RUN apt-get update \
    && xargs -a /usr/local/share/storval/runtime-packages.txt \
       apt-get install -y --no-install-recommends ca-certificates tzdata \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin storval \
    && install -d -o storval -g storval /var/lib/storval
COPY --from=build /src/build/bin/storval-server /src/build/bin/storval /usr/local/bin/
COPY --from=build /src/build/storval.binpb /usr/local/share/storval/

USER 10001:10001
WORKDIR /var/lib/storval
VOLUME /var/lib/storval
# The server refuses this address until it has tokens, a client CA or --allow-unauthenticated.
ENV STORVAL_LISTEN=0.0.0.0:50051 STORVAL_METRICS_LISTEN=0.0.0.0:9464
EXPOSE 50051 9464
ENTRYPOINT ["storval-server"]
