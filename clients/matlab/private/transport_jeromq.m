function link = transport_jeromq(address, topic, timeout_ms)
    %TRANSPORT_JEROMQ The same as transport_octave, on JeroMQ. Needs javaaddpath('jeromq.jar').
    [sub, req] = deal(int32(2), int32(3));
    context = javaObject('org.zeromq.ZContext');
    if isempty(topic)
        socket = context.createSocket(req);
    else
        socket = context.createSocket(sub);
        socket.subscribe(typecast(topic, 'int8'));
    end
    socket.setLinger(int32(0));
    socket.setReceiveTimeOut(int32(timeout_ms));
    socket.connect(address);
    link.send = @(bytes) socket.send(typecast(bytes, 'int8'), int32(0));
    link.receive = @() receive(socket);
    link.close = @() context.close();
end

function bytes = receive(socket)
    frame = socket.recv();
    while ~isempty(frame) && socket.hasReceiveMore()
        frame = socket.recv();
    end
    bytes = typecast(int8(frame(:)'), 'uint8');
end
