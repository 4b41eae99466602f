# Sourced. Keeps what is slow to make until what it is made from changes.

# cached PRODUCT INPUT... -- COMMAND...: runs the command unless it has already made the product from these files.
# The stamp PRODUCT.made stands for the product among the inputs of another.
cached() {
    local product=$1 inputs=() fingerprint
    shift
    while [ "$1" != -- ]; do
        inputs+=("$1")
        shift
    done
    shift
    # Paths are left out, so that checkouts can share a build folder.
    fingerprint=$({ echo "${@:2}" && cat "${inputs[@]}"; } | sha256sum)
    if [ ! -e "$product" ] || [ "$(head -n 1 "$product.made" 2>/dev/null)" != "$fingerprint" ]; then
        echo "making $product"
        rm -f "$product.made"
        "$@"
        printf '%s\n' "$fingerprint" "$(date +%s.%N)" >"$product.made"
    fi
}
