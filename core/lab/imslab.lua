-- Wireshark dissectors for imslab's TALM and location messages. docs/access.md and docs/location.md have the formats.

local function protocol(short, long, port, layout, rest)
    local proto = Proto(short, long)
    local fields = {}
    for i, entry in ipairs(layout) do
        local name, kind, _, names = table.unpack(entry)
        fields[i] = ProtoField.new(name, short .. "." .. name:lower(), kind, names)
    end
    local tail = ProtoField.bytes(short .. "." .. rest.name:lower(), rest.name)
    proto.fields = {tail, table.unpack(fields)}

    function proto.dissector(bytes, packet, root)
        local tree, at = root:add(proto, bytes()), 0
        for i, entry in ipairs(layout) do
            tree:add(fields[i], bytes(at, entry[3]))
            at = at + entry[3]
        end
        local wide = bytes(short == "talm" and 1 or 2, 1)
        for bit, name in ipairs({"User", "Station"}) do
            if wide:bitfield(bit - 1, 1) == 1 then
                tree:add(wide, "Add 65536 to " .. name)
            end
        end
        rest.dissect(bytes, at, tree, tail)
        packet.cols.protocol = short:upper()
        packet.cols.info = layout[1][4][bytes(0, 1):uint()] or "Unknown"
    end

    DissectorTable.get("udp.port"):add(port, proto)
end

protocol("talm", "Ticket-based Authentication for Location Management", 40100, {
    {"Type", ftypes.UINT8, 1, {"Register", "Server Request", "Server Response", "Ticket", "Proof", "Present",
                               "Collect", "Collected", "Challenge", "Result"}},
    {"Value", ftypes.UINT8, 1},
    {"User", ftypes.UINT16, 2},
    {"Station", ftypes.UINT16, 2},
    {"Nonce", ftypes.BYTES, 8},
}, {name = "Sealed", dissect = function(bytes, at, tree, field)
    while at < bytes:len() do
        local length = bytes(at, 1):uint()
        tree:add(field, bytes(at + 1, length))
        at = at + 1 + length
    end
end})

protocol("chord", "Location Management on a Chord Ring", 40200, {
    {"Type", ftypes.UINT8, 1, {"Update", "Search", "Updated", "Found", "Probe", "Alive", "Gone",
                              "Join", "Welcome", "Joined"}},
    {"Status", ftypes.UINT8, 1, {[0] = "OK", "Unknown", "Forged", "Replayed"}},
    {"Flags", ftypes.UINT8, 1},
    {"Hops", ftypes.UINT8, 1},
    {"User", ftypes.UINT16, 2},
    {"Station", ftypes.UINT16, 2},
    {"Id", ftypes.UINT32, 4},
    {"Sequence", ftypes.UINT64, 8},
    {"Address", ftypes.IPv6, 16},
    {"Depth", ftypes.UINT8, 1},
}, {name = "MAC", dissect = function(bytes, at, tree, field)
    local depth = bytes(at - 1, 1):uint()
    for i = 0, depth - 1 do
        tree:add(bytes(at + i, 1), "Back through ar" .. bytes(at + i, 1):uint())
    end
    tree:add(field, bytes(at + depth, 16))
end})
